# Warpline's workers and one run on Kubernetes. Untried on a real cluster.
#
# It assumes NATS with JetStream, a bucket, and the image of deploy/Dockerfile in
# a registry of yours. Put those in below, and then:
#
#   kubectl create secret generic warpline \
#     --from-literal=WARPLINE_NATS=nats://USER:PASSWORD@nats:4222 \
#     --from-literal=AWS_ACCESS_KEY_ID=KEY --from-literal=AWS_SECRET_ACCESS_KEY=SECRET
#   kubectl apply -f deploy/kubernetes.yaml
#   kubectl logs --follow job/warpline-forecast
apiVersion: v1
kind: ConfigMap
metadata: {name: warpline}
data:
  WARPLINE_STORE: s3://BUCKET/runs
  AWS_REGION: us-east-1
  # WARPLINE_S3_ENDPOINT: https://s3.example.org   # for a service other than Amazon's
  # WARPLINE_S3_IAM: "true"                        # for a pod's role in place of keys
  # WARPLINE_NATS_REPLICAS: "3"                    # for a NATS cluster
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: warpline-worker}
spec:
  replicas: 8
  selector:
    matchLabels: {app: warpline-worker}
  template:
    metadata:
      labels: {app: warpline-worker}
    spec:
      terminationGracePeriodSeconds: 30 # more than the worker's --drain
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: REGISTRY/warpline:TAG
          args: [worker, --json, --listen, ":9090"]
          envFrom: [{configMapRef: {name: warpline}}, {secretRef: {name: warpline}}]
          ports: [{name: metrics, containerPort: 9090}]
          # A worker runs a task for each core of its limit.
          resources:
            limits: {cpu: "4", memory: 2Gi}
          # No liveness probe: a worker waits out an outage, and a restart would lose its tasks.
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
---
apiVersion: batch/v1
kind: Job
metadata: {name: warpline-forecast}
spec:
  backoffLimit: 3 # each new pod resumes the run
  template:
    spec:
      restartPolicy: Never
      securityContext: {runAsNonRoot: true}
      containers:
        - name: coordinator
          image: REGISTRY/warpline:TAG
          args: [forecast, "s3://BUCKET/sst.csv", --cycles, trough, --replicates, "100000"]
          envFrom: [{configMapRef: {name: warpline}}, {secretRef: {name: warpline}}]
          resources:
            requests: {cpu: "1", memory: 512Mi}
