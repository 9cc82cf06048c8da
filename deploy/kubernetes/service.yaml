apiVersion: v1
kind: Service
metadata:
  name: upgrade-service
  labels:
    app.kubernetes.io/name: upgrade-service
spec:
  selector:
    app.kubernetes.io/name: upgrade-service
  ports:
    - name: http
      port: 80
      targetPort: http
