# From the repository's root: docker compose -f docker/compose.yaml up --build
name: exemplar-asr

services:
  asr:
    image: exemplar-asr
    build:
      context: ..
      dockerfile: docker/Dockerfile
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      # Each is taken from your shell, if it is set there.
      - EXEMPLAR_ASR_WORKERS
      - EXEMPLAR_ASR_API_KEY
      - EXEMPLAR_ASR_WEBHOOK_URL
      - EXEMPLAR_ASR_TWILIO_AUTH_TOKEN
      - EXEMPLAR_ASR_TWILIO_URL
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    # The service's own grace is 20 s, and the webhook's last attempt follows it.
    stop_grace_period: 30s
    restart: unless-stopped
