{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "stile.fullname" $ }}-dashboard
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- merge (include "stile.labels" $ | fromYaml) .labels | toYaml | nindent 4 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  stile.json: {{ $.Files.Get "files/dashboard.json" | toJson }}
{{- end }}
{{- end }}
