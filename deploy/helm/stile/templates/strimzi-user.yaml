{{- $strimzi := .Values.strimzi }}
{{- $prefix := .Values.settings.kafka.prefix }}
{{- range $it := include "stile.components" . | fromJsonArray }}
{{- if $strimzi.users.enabled }}
{{- $rights := get ($.Files.Get "files/rights.yaml" | fromYaml) .component }}
{{- $metadata := include "stile.metadata" (list $ $it) | fromYaml }}
---
apiVersion: {{ $strimzi.apiVersion }}
kind: KafkaUser
metadata:
  name: {{ .kafkaUser.name | quote }}
  {{- merge $metadata (dict "labels" (dict "strimzi.io/cluster" $strimzi.cluster)) | toYaml | nindent 2 }}
spec:
  authentication:
    type: {{ ternary "tls" "scram-sha-512" (eq $.Values.kafka.authentication "tls") }}
  authorization:
    type: simple
    acls:
      {{- range $topic, $operations := $rights.topics }}
      - resource: { type: topic, name: {{ print $prefix $topic | quote }}, patternType: literal }
        operations: {{ toJson $operations }}
      {{- end }}
      {{- with $rights.group }}
      - resource: { type: group, name: {{ print $prefix . | quote }}, patternType: literal }
        operations: [Read]
      {{- end }}
{{- end }}
{{- end }}
