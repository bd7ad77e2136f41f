# The base install, with the starter. This project has never built it.
#   docker build --file serving/Dockerfile --tag ponos .
#   docker run --publish 127.0.0.1:8000:8000 --env PONOS_KEYS__BOT__KEY ponos
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/ponos && /opt/ponos/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
COPY --from=build /opt/ponos /opt/ponos
# With no key in the environment, ponos refuses this address.
ENV PATH=/opt/ponos/bin:$PATH PONOS_HOST=0.0.0.0
# For `large`. Mount a volume there, or each new container fetches its base.
ENV XDG_CACHE_HOME=/cache
RUN install -d -o 65534 -g 65534 /cache
USER 65534:65534
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/healthz').raise_for_status()"]
ENTRYPOINT ["ponos", "serve"]
