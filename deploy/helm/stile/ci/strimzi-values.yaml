# Strimzi with SCRAM over TLS, Redis with TLS and an ACL user, the portal, SMS and YubiKeys, the management API,
# Ingresses, and the Prometheus Operator.
image:
  repository: registry.example.org/stile
settings:
  baseUrl: https://gateway.example.org
  registry:
    baseUrl: https://tokens.example.org
  smtp:
    from: tokens@example.org
  sms: { carrier: http, url: "https://sms.example.org:8443/send", sender: Example }
  yubico: { clientId: 12345, url: "https://otp.example.org/wsapi/2.0/verify" }
  kafka:
    brokers: [events-kafka-bootstrap:9093]
  redis:
    url: rediss://redis:6379
    username: stile
upstream:
  existingConfigMap: upstream-idp
policy:
  existingConfigMap: stile-policy
kafka:
  authentication: scram
  caSecret: { name: events-cluster-ca-cert }
redis:
  passwordSecret: { name: redis-user }
  caSecret: { name: redis-ca }
smtp:
  urlSecret: { name: smtp }
sms:
  apiKeySecret: { name: sms }
yubico:
  apiKeySecret: { name: yubico }
stepupAccounts:
  managementSecret: { name: stepup-management }
  authorsSecret: { name: stepup-authors }
  lifecycleSecret: { name: stepup-lifecycle }
  route: { host: middleware.example.org }
strimzi:
  cluster: events
  users: { enabled: true }
  topics: { enabled: true }
ingress:
  enabled: true
  className: public
  annotations:
    cert-manager.io/cluster-issuer: public
monitoring:
  serviceMonitor: { enabled: true }
  prometheusRule: { enabled: true }
  dashboard: { enabled: true }
