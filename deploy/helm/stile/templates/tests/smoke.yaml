{{- $components := include "stile.components" . | fromJsonArray }}
{{- $name := printf "%s-test" (include "stile.fullname" .) }}
{{- $it := set (deepCopy (first $components)) "component" "test" }}
{{- $context := list $ $it }}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" }}
apiVersion: v1
kind: Pod
metadata:
  name: {{ $name }}
  {{- include "stile.metadata" (append $context $hook) | nindent 2 }}
spec:
  {{- include "stile.podBasics" $context | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "stile.containerBasics" $context | nindent 6 }}
      resources:
        requests: { cpu: 50m, memory: 64Mi }
        limits: { cpu: "1", memory: 128Mi }
      command:
        - node
        - --input-type=module
        - --eval
        - | {{- .Files.Get "files/smoke-test.js" | trim | nindent 10 }}
      args:
        - {{ printf "http://%s:%v%s/authentication/metadata" $it.name $it.service.port $it.http.path | quote }}
        {{- range $components }}
        {{- if not .isJob }}
        - http://{{ .name }}-metrics:{{ $.Values.settings.ops.port }}/readyz
        {{- end }}
        {{- end }}
