services:
  mfmusic:
    build: .
    ports:
      # Loopback only: Docker opens a port without an address to the whole network.
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data
    init: true
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:
