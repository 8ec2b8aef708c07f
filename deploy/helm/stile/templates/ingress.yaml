{{- $ingress := .Values.ingress }}
{{- range $it := include "stile.components" . | fromJsonArray }}
{{- if and $ingress.enabled .http }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ .name }}
  {{- include "stile.metadata" (list $ $it $ingress.annotations) | nindent 2 }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if $ingress.tls }}
  tls:
    - hosts: [{{ quote .http.host }}]
      secretName: {{ .ingressTlsSecret | default (printf "%s-tls" .name) | quote }}
  {{- end }}
  rules:
    - host: {{ quote .http.host }}
      http:
        paths:
          - path: {{ .http.path | default "/" | quote }}
            pathType: Prefix
            backend:
              service:
                name: {{ .name }}
                port: { name: http }
{{- end }}
{{- end }}
