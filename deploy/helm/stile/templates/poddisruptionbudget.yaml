{{- range $it := include "stile.components" . | fromJsonArray }}
{{- if and .podDisruptionBudget.enabled (not .isJob) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ .name }}
  {{- include "stile.metadata" (list $ $it) | nindent 2 }}
spec:
  maxUnavailable: {{ .podDisruptionBudget.maxUnavailable }}
  # While Kafka is away no pod is ready, and that must not keep a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "stile.componentSelector" (list $ $it) | nindent 6 }}
{{- end }}
{{- end }}
