# Mutual TLS to Kafka, Redis under Sentinel, Gateway API routes, autoscaling, OTLP, and narrow network policies.
image:
  repository: registry.example.org/stile
  tag: 0.1.0-1
imagePullSecrets:
  - name: registry
settings:
  baseUrl: https://login.example.org/step-up
  registry:
    baseUrl: https://login.example.org/portal
  limits:
    formBytes: 2097152
  kafka:
    brokers: [kafka-0.example.org:9094, kafka-1.example.org:9094]
  redis:
    sentinel:
      name: stile
      addresses: [sentinel-0:26379, sentinel-1:26379, sentinel-2:26379]
upstream:
  existingConfigMap: upstream-idp
policy:
  existingConfigMap: stile-policy
kafka:
  authentication: tls
  caSecret: { name: internal-ca }
  userSecretKeys: { certificate: tls.crt, privateKey: tls.key }
redis:
  passwordSecret: { name: redis }
  sentinelPasswordSecret: { name: redis, key: sentinel-password }
  caSecret: { name: internal-ca }
  clientCertificateSecret: { name: redis-client }
defaults:
  autoscaling: { enabled: true }
  priorityClassName: critical
  env:
    OTEL_EXPORTER_OTLP_ENDPOINT: http://collector.monitoring:4318
    OTEL_EXPORTER_OTLP_HEADERS:
      secretKeyRef: { name: collector, key: headers }
protocolFront:
  autoscaling: { maxReplicas: 12 }
tokenRegistry:
  autoscaling: { enabled: false }
httpRoute:
  enabled: true
  parentRefs:
    - { name: public, namespace: gateways, sectionName: https }
networkPolicy:
  http:
    from:
      - namespaceSelector:
          matchLabels: { kubernetes.io/metadata.name: gateways }
  metrics:
    from:
      - namespaceSelector:
          matchLabels: { kubernetes.io/metadata.name: monitoring }
  kafka:
    to:
      - ipBlock: { cidr: 192.0.2.0/24 }
