apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: upgrade-service
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: upgrade-service
