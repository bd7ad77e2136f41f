# vLLM on a CPU, for a folder from `ponos train merge`. `make vllm` starts it, with vllm-cpu.env.
# The starter's simulator is served this way, since vLLM has no adapters for GPT-2.
host: 127.0.0.1
port: 8901
served-model-name: tuned
dtype: float32
max-model-len: 1024
enforce-eager: true
no-enable-chunked-prefill: true
max-num-batched-tokens: 2048
