# ponos in front of vLLM on one GPU. This project has never run it.
#   KEY=… ADAPTER=/path/to/adapter HF_TOKEN=… docker compose --file serving/compose.yaml up
services:
  scores:
    build: { context: .., dockerfile: serving/Dockerfile }
    environment:
      PONOS_KEYS__BOT__KEY: ${KEY:?set KEY to 16 or more characters}
      PONOS_MODELS__DEFAULT__FOLDER: /adapter
      PONOS_MODELS__DEFAULT__SERVER: http://vllm:8901
    volumes: ["${ADAPTER:?set ADAPTER to a trained simulator}:/adapter:ro"]
    ports: ["127.0.0.1:8000:8000"] # Put a proxy with TLS in front.
    read_only: true
    stop_grace_period: 90s
    restart: unless-stopped

  # Only `scores` can reach it. Until it has loaded, `auto` answers from the CPU model.
  vllm:
    image: vllm/vllm-openai:v0.32.0
    command: >-
      ${BASE:-meta-llama/Meta-Llama-3-8B} --config /vllm.yaml --host 0.0.0.0
      --chat-template /chat.jinja --lora-modules tuned=/adapter
    environment: { HF_TOKEN: "${HF_TOKEN:-}", VLLM_NO_USAGE_STATS: "1" }
    volumes:
      - ./vllm-gpu.yaml:/vllm.yaml:ro
      - ./plain-chat.jinja:/chat.jinja:ro
      - ${ADAPTER}:/adapter:ro
      - weights:/root/.cache
    gpus: all
    ipc: host
    restart: unless-stopped

volumes:
  weights:
