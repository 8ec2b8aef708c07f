# The least that installs: Kafka and Redis without TLS or logins, and no route.
image:
  repository: registry.example.org/stile
settings:
  baseUrl: https://gateway.example.org
  kafka:
    brokers: [kafka:9092]
  redis:
    url: redis://redis:6379
upstream:
  existingConfigMap: upstream-idp
policy:
  document:
    serviceProviders: []
