# Sizes the cluster of cluster.yaml by its load.
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: vanhove
spec:
  cluster: vanhove
  minimum: 1
  maximum: 100
