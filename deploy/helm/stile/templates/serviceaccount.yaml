{{- range $it := include "stile.components" . | fromJsonArray }}
{{- if .serviceAccount.create }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ .serviceAccount.name | quote }}
  {{- include "stile.metadata" (list $ $it .serviceAccount.annotations) | nindent 2 }}
automountServiceAccountToken: false
{{- end }}
{{- end }}
