{{- with .Values.monitoring.prometheusRule }}
{{- if .enabled }}
{{- /* The labels that the ServiceMonitor gives, so that another gateway's replicas do not hide an outage of this one. */}}
{{- $services := printf "%s-(protocol-front|loa-decision|response-signer|token-registry)-metrics" (include "stile.fullname" $) }}
{{- $scope := printf "namespace=%q, service=~%q" $.Release.Namespace $services }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "stile.fullname" $ }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- merge (include "stile.labels" $ | fromYaml) .labels | toYaml | nindent 4 }}
spec: {{- $.Files.Get "files/alerts.yaml" | replace `job=~".+"` $scope | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- end }}
