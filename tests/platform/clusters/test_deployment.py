"""Manifests and job scripts, checked without the clusters that they are for."""

import json
import os
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from urllib.request import urlopen

import dask
import jsonschema
import kubernetes_validate
import pytest
import yaml

import vanhove as vh
from masks import blobs
from services import BIN, LOOPBACK, answers, free_port, output, running, until
from support import ROOT
from vanhove.engine.backends import batch, kubernetes, needs
from vanhove.engine.clusters import local_client

MANIFESTS = ROOT / "deploy/kubernetes"


def load(name):
    return yaml.safe_load((MANIFESTS / f"{name}.yaml").read_text())


def strictly(kind, spec, version="v1"):
    resource = {"apiVersion": version, "kind": kind, "metadata": {"name": "a"}, "spec": spec}
    kubernetes_validate.validate(resource, "1.32", strict=True)


def validate(manifest):
    """The operator's schemas let misspelt keys pass, so each pod is checked by itself too."""
    package = Path(find_spec("dask_kubernetes").origin).parent
    crd = next(package.rglob(f"crds/{manifest['kind'].lower()}.yaml"))
    (version,) = yaml.load(crd.read_text(), yaml.CSafeLoader)["spec"]["versions"]
    jsonschema.Draft4Validator(version["schema"]["openAPIV3Schema"]).validate(manifest)
    if manifest["kind"] == "DaskAutoscaler":
        return
    spec = manifest["spec"]
    if "job" in spec:
        strictly("Pod", spec["job"]["spec"])
        spec = spec["cluster"]["spec"]
    for role in ("scheduler", "worker"):
        strictly("Pod", spec[role]["spec"])
    service = spec["scheduler"]["service"]
    strictly("Service", service)
    assert service["selector"]["dask.org/cluster-name"] == manifest["metadata"]["name"]


@pytest.mark.parametrize("name", ["cluster", "autoscaler", "job"])
def test_manifests_are_valid(name):
    validate(load(name))


def test_validation_is_strict():
    policy = load("network-policy")
    strictly(policy["kind"], policy["spec"], policy["apiVersion"])
    manifest = load("cluster")
    manifest["spec"]["worker"]["spec"]["containers"][0]["resorces"] = {}
    with pytest.raises(kubernetes_validate.ValidationError):
        validate(manifest)


def test_the_jobs_commands_run_together(tmp_path):
    def command(part):
        program, *arguments = part["spec"]["containers"][0]["args"]
        return [BIN / program, *arguments]

    job, port, http = load("job")["spec"], free_port(), free_port()
    cluster, address = job["cluster"]["spec"], f"tcp://{LOOPBACK}:{port}"
    local = ["--host", LOOPBACK, "--dashboard-address"]
    env = {**os.environ, "DASK_SCHEDULER_ADDRESS": address}  # as the operator sets it
    expected = vh.measure(vh.tile(blobs((64, 64)), tmp_path / "mask.zarr", tile=32))
    program, *arguments = command(job["job"])
    arguments = [word.replace("s3://my-bucket", str(tmp_path)) for word in arguments]
    arguments = [word.replace("tcp://vanhove-job-scheduler:8786", address) for word in arguments]
    with ExitStack() as stack:
        scheduler = [*command(cluster["scheduler"]), "--port", port, *local, f"{LOOPBACK}:{http}"]
        stack.enter_context(running(*scheduler))
        stack.enter_context(running(*command(cluster["worker"]), *local, f"{LOOPBACK}:0", env=env))
        until(lambda: answers(port) and answers(http))
        stack.enter_context(urlopen(f"http://{LOOPBACK}:{http}/health"))
        found = json.loads(output(program, *arguments))
    assert found["estimates"] == json.loads(expected.to_json())["estimates"]
    for role in ("scheduler", "worker"):
        assert command(load("cluster")["spec"][role]) == command(cluster[role])


@pytest.mark.parametrize("custom", [None, str(MANIFESTS / "cluster.yaml")])
def test_the_cluster_that_we_ask_the_operator_for(custom):
    settings = {"kubernetes.image": "vanhove:1", "kubernetes.custom-cluster-spec": custom}
    with dask.config.set(settings):
        spec = kubernetes.cluster_spec(7)
    validate(spec)
    assert spec["spec"]["worker"]["replicas"] == 7
    for role in ("scheduler", "worker"):
        assert spec["spec"][role]["spec"]["containers"][0]["args"][:2] == ["dask", role]


def test_kubernetes_with_local_workers_in_place_of_pods(monkeypatch):
    with local_client(1) as pods:
        monkeypatch.setattr("dask_kubernetes.operator.KubeCluster", lambda **_: pods.cluster)
        with pytest.raises(vh.InputError, match=r"kubernetes\.image"):
            vh.measure(blobs((8, 8)), cluster="kubernetes")
        with dask.config.set({"kubernetes.image": "vanhove:1"}):
            result = vh.measure(blobs((8, 8)), "volume_fraction", cluster="kubernetes")
        assert result["volume_fraction"].value == blobs((8, 8)).mean()
        assert pods.cluster.status.name == "closed"


@pytest.mark.parametrize(
    ("system", "directive"), [("pbs", "#PBS"), ("lsf", "#BSUB"), ("sge", "#$")]
)
def test_job_scripts_of_other_batch_systems(system, directive, tmp_path):
    dask_jobqueue = needs("dask_jobqueue", "slurm")

    site = {"interface": "lo", "use-stdin": True}
    with dask.config.set({f"jobqueue.{system}.{name}": value for name, value in site.items()}):
        settings = batch.settings(system, 2**29, str(tmp_path))
        with getattr(dask_jobqueue, batch.SYSTEMS[system][0])(**settings) as cluster:
            script = cluster.job_script()
    assert directive in script
    assert f"tls://{LOOPBACK}" in script
    assert "PRIVATE KEY" not in script
