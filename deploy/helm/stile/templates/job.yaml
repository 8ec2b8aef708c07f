{{- range $it := include "stile.components" . | fromJsonArray }}
{{- if .isJob }}
{{- $context := list $ $it }}
{{- /* After the hooks that it uses. It is kept, because its log shows what changed in the policy. */}}
{{- $hook := dict "helm.sh/hook-weight" "0" "helm.sh/hook-delete-policy" "before-hook-creation" }}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ .name }}
  {{- include "stile.metadata" (append $context $hook) | nindent 2 }}
spec:
  # A Kafka user that was made a moment ago may not be able to log in yet.
  backoffLimit: 3
  activeDeadlineSeconds: 1800
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels: {{- include "stile.podLabels" $context | nindent 8 }}
      {{- with .podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "stile.podBasics" $context | nindent 6 }}
      restartPolicy: Never
      {{- with .affinity }}
      affinity: {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: setup
          args: [policy, apply]
          terminationMessagePolicy: FallbackToLogsOnError
          {{- include "stile.container" $context | nindent 10 }}
      {{- include "stile.podVolumes" $context | nindent 6 }}
{{- end }}
{{- end }}
