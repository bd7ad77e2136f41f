# A whole copy of the model in each process. Pass --num_processes for your number of GPUs.
# With ACCELERATE_USE_CPU=true it runs on CPUs, which is the only way that it has been run.
compute_environment: LOCAL_MACHINE
distributed_type: MULTI_GPU
num_machines: 1
num_processes: 2
main_process_ip: 127.0.0.1
mixed_precision: "no"  # The recipe's `precision` is that of the weights themselves.
