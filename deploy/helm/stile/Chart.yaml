apiVersion: v2
name: stile
description: An event-sourced SAML 2.0 step-up gateway
type: application
version: 0.1.0
appVersion: 0.1.0
# For the sleep action of a preStop hook.
kubeVersion: ">=1.30.0-0"
keywords: [saml, step-up, mfa, federation]
annotations:
  artifacthub.io/license: Apache-2.0
