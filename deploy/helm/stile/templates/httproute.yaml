{{- $route := .Values.httpRoute }}
{{- range $it := include "stile.components" . | fromJsonArray }}
{{- if and $route.enabled .http }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: {{ .name }}
  {{- include "stile.metadata" (list $ $it $route.annotations) | nindent 2 }}
spec:
  parentRefs: {{- toYaml $route.parentRefs | nindent 4 }}
  hostnames: [{{ quote .http.host }}]
  rules:
    - matches:
        - path: { type: PathPrefix, value: {{ .http.path | default "/" | quote }} }
      backendRefs:
        - { name: {{ .name }}, port: {{ .service.port }} }
{{- end }}
{{- end }}
