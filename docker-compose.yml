services:
  # The image's own NEO4J_AUTH cannot take a password with "/" or a leading "-". This step takes
  # any, and if it fails the server does not start.
  password:
    image: &image neo4j:5.26.30-community
    user: neo4j
    entrypoint: ["neo4j-admin", "dbms", "set-initial-password", "--"]
    command: ["${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 or more characters}"]
    volumes:
      - neo4j-data:/data
    restart: "no"

  neo4j:
    image: *image
    depends_on:
      password:
        condition: service_completed_successfully
    environment:
      NEO4J_dbms_usage__report_enabled: "false"
    ports:
      - "127.0.0.1:7474:7474" # Neo4j Browser
      - "127.0.0.1:7687:7687" # Bolt
    volumes:
      - neo4j-data:/data
    healthcheck:
      # It does not log in: with an outdated password, that would lock the account.
      test: ["CMD", "bash", "-c", ": </dev/tcp/127.0.0.1/7687"]
      interval: 10s
      timeout: 10s
      retries: 12
      start_period: 20s
    restart: unless-stopped

volumes:
  neo4j-data:
