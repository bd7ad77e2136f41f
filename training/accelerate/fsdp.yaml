# The model is sharded over the GPUs. It has run only on two CPU processes that accelerate was told
# are GPUs (tests/train/fsdp_on_cpus.py). With ACCELERATE_USE_CPU=true alone, nothing is sharded.
compute_environment: LOCAL_MACHINE
distributed_type: FSDP
num_machines: 1
num_processes: 8
main_process_ip: 127.0.0.1
mixed_precision: "no"  # The recipe's `precision` is that of the weights themselves.
fsdp_config:
  fsdp_version: 2
  fsdp_auto_wrap_policy: TRANSFORMER_BASED_WRAP
  fsdp_cpu_ram_efficient_loading: true  # The first process sends the others their shards.
  fsdp_offload_params: false
  fsdp_reshard_after_forward: true
  fsdp_state_dict_type: FULL_STATE_DICT
