# vLLM on a CPU, for a Llama-class base and its adapters. `make vllm ADAPTER=…` starts it, with vllm-cpu.env.
host: 127.0.0.1
port: 8901
served-model-name: base
# Works on every CPU. Where the CPU has bfloat16, that is faster; emulated, it is far slower.
dtype: float32
max-model-len: 2048
enforce-eager: true
enable-lora: true
# The CPU build crashes when a seeded request's prompt is split between steps.
no-enable-chunked-prefill: true
max-num-batched-tokens: 2048
