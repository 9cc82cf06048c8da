"""`deploy/` is checked by its own ecosystems' tools, and against what the service really offers."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.tools import find_tool

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
MANIFESTS = sorted(str(path.relative_to(DEPLOY)) for path in DEPLOY.glob("kubernetes/*.yaml"))
ALERTS = (DEPLOY / "prometheus/alerts.yml").read_text()
PANELS = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]


def check(tool, *args, **options):
    done = subprocess.run(
        [find_tool(tool), *args], cwd=DEPLOY, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "command",
    [
        ("hadolint", "Dockerfile"),
        ("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml"),
        ("kubernetes-validate", "--strict", *MANIFESTS),
        ("promtool", "check", "config", "--syntax-only", "prometheus/prometheus.yml"),
        ("promtool", "check", "rules", "prometheus/alerts.yml"),
        ("promtool", "test", "rules", "prometheus/alerts_test.yml"),
    ],
    ids=lambda command: " ".join(command[:3]),
)
def test_its_own_tool_accepts_it(command):
    check(*command)


def test_the_dashboards_queries_parse(tmp_path):
    rules = [
        {"record": f"q{n}", "expr": re.sub(r"\$__\w+", "5m", q)} for n, q in enumerate(QUERIES)
    ]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "g", "rules": rules}]}))

    check("promtool", "check", "rules", tmp_path / "rules.yml")


def test_prometheus_accepts_the_metrics(desk):
    check("promtool", "check", "metrics", input=desk.service.ops.get("/metrics").text)


def test_alerts_and_panels_name_metrics_that_exist(desk):
    families = text_string_to_metric_families(desk.service.ops.get("/metrics").text)
    offered = {sample.name for family in families for sample in family.samples}

    assert set() < set(re.findall(r"upgrade_\w+", " ".join([ALERTS, *QUERIES]))) <= offered


def test_every_alert_is_tested_and_explained():
    alerts = set(re.findall(r"alert: (\w+)", ALERTS))

    for path in (DEPLOY / "prometheus/alerts_test.yml", ROOT / "docs/operations.md"):
        assert set(re.findall(r"Upgrade[A-Z]\w+", path.read_text())) == alerts


def test_manifests_set_only_settings_that_the_service_reads():
    known = set(
        re.findall(
            r"UPGRADE_\w+",
            "".join(p.read_text() for p in ROOT.glob("upgrade_service/settings/*.py")),
        )
    )

    for name in ("Dockerfile", "compose.yaml", "kubernetes/deployment.yaml"):
        text = re.sub(r"#.*", "", (DEPLOY / name).read_text())
        assert set() < set(re.findall(r"UPGRADE_\w+", text)) <= known


def test_no_probe_takes_pods_away_in_a_redis_outage():
    manifest = (Path(__file__).parents[2] / "deploy/kubernetes/deployment.yaml").read_text()
    assert re.findall(r"httpGet:\s+path: (\S+)", manifest) == ["/healthz"] * 3
