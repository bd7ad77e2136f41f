# vLLM for the recipe llama3-70b, on eight GPUs. This project has never run it.
#   vllm serve meta-llama/Meta-Llama-3-70B --config serving/vllm-70b.yaml --lora-modules tuned=ADAPTER
host: 127.0.0.1
port: 8901
served-model-name: base
dtype: bfloat16
max-model-len: 4096
enable-lora: true
max-lora-rank: 16
enable-prefix-caching: true
# The base has none, and few_shot and judge send chats. Remove it for an instruction-tuned model.
chat-template: serving/plain-chat.jinja
# The weights are 141 GB, so four GPUs of 80 GB would also do.
tensor-parallel-size: 8
