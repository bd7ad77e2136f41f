# vLLM for the recipe llama3-8b-qlora, on one GPU. This project has never run it.
#   pip install bitsandbytes
#   vllm serve meta-llama/Meta-Llama-3-8B --config serving/vllm-8b-qlora.yaml --lora-modules tuned=ADAPTER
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
# The adapter learnt on a 4-bit base, so it runs on one.
quantization: bitsandbytes
