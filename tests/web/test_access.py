import ssl

import bcrypt
import pytest
import yaml

from smartwatchd.admin.daemon_link import live_status
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import Config, WebConfig
from smartwatchd.web.access import Access
from smartwatchd.web.server import Response, Server, tcp_socket
from tests.support.commands import run, wait_for
from tests.support.reports import hdd
from tests.support.web import ask, certificate

HASH = bcrypt.hashpw("pä:ss".encode(), bcrypt.gensalt(4)).decode().replace("$2b$", "$2y$")
USERS = {"basic_auth_users": {"admin": HASH}}
LOGIN = "admin:pä:ss"


@pytest.fixture
def guarded(tmp_path):
    """Writes the web config. The first call starts a server under it."""
    servers = []

    def write(**settings):
        (tmp_path / "web.yml").write_text(yaml.safe_dump(settings) if settings else "")
        if not servers:
            write.access = access = Access(Config(web=WebConfig(config_file=tmp_path / "web.yml")))
            served = Response(b"in", headers=(("X-Content-Type-Options", "nosniff"),))
            listening = tcp_socket("127.0.0.1:0")
            servers.append(
                Server(
                    listening,
                    lambda r: access.guard(lambda _: served, r),
                    access.tls_for_next_client,
                )
            )
        return f"127.0.0.1:{servers[0].port}"

    yield write
    for server in servers:
        server.close()


def test_tls_and_passwords_guard_every_route_and_the_commands_still_get_through(host):
    cert, _ = certificate(host.folder, "server")
    tls = {"tls_server_config": {"cert_file": "server.pem", "key_file": "server.key"}}
    (host.folder / "web.yml").write_text(yaml.safe_dump(tls | USERS))
    host.plug("/dev/sda", hdd())
    host.start(f"--web.config.file={host.folder}/web.yml")
    trust = ssl.create_default_context(cafile=cert)
    wait_for(lambda: "Z1" in ask(host.listen, tls=trust, login=LOGIN).body)
    for path in ("/", "/metrics", "/status", "/api/v1/drives", "/static/page.css", "/nothing"):
        for login in (None, "admin:wrong", "other:pä:ss", "admin:", f"admin:{'x' * 200}"):
            assert ask(host.listen, path, tls=trust, login=login).status == 401
    assert ask(host.listen, "/metrics", tls=trust, login=LOGIN).status == 200
    assert live_status(Config(), host.state, None)["problems"] == []
    host.stop()
    assert not list(host.state.glob("*.sock"))


def test_a_changed_password_counts_at_once_and_a_broken_file_opens_nothing(guarded):
    listen = guarded(**USERS)
    assert ask(listen, login=LOGIN).body == "in"
    assert ask(listen, Authorization="Basic !é").status == 401
    guarded(basic_auth_users={"admin": bcrypt.hashpw(b"new", bcrypt.gensalt(4)).decode()})
    assert [ask(listen, login=login).status for login in (LOGIN, "admin:new")] == [401, 200]
    for broken in ({}, {"basic_auth_user": {}}):
        guarded(**broken)
        assert [ask(listen, login=login).status for login in (None, "admin:new")] == [401, 200]
        assert "keeps its old" in guarded.access.problem
    guarded(**USERS)
    assert (ask(listen, login=LOGIN).status, guarded.access.problem) == (200, None)


def test_a_renewed_certificate_is_taken_up(guarded, tmp_path):
    certificate(tmp_path, "server")
    listen = guarded(tls_server_config={"cert_file": "server.pem", "key_file": "server.key"})
    renewed, _ = certificate(tmp_path, "server")
    assert ask(listen, tls=ssl.create_default_context(cafile=renewed)).body == "in"


def test_client_certificates_inline_keys_and_tls_limits(guarded, tmp_path):
    cert, key = certificate(tmp_path, "server")
    clients = {name: certificate(tmp_path, name, f"DNS:{name}") for name in ("known", "other")}
    tls = {"cert": cert.read_text(), "key": key.read_text(), "max_version": "TLS12"}
    tls |= {"client_ca": "".join(files[0].read_text() for files in clients.values())}
    tls |= {"client_auth_type": "RequireAndVerifyClientCert", "client_allowed_sans": ["known"]}
    tls |= {
        "cipher_suites": ["TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256", "TLS_AES_128_GCM_SHA256"]
    }
    listen = guarded(tls_server_config=tls | {"curve_preferences": ["CurveP256"]})

    def client(name=None):
        context = ssl.create_default_context(cafile=cert)
        if name:
            context.load_cert_chain(*clients[name])
        return context

    assert [ask(listen, tls=client(name)).status for name in clients] == [200, 403]
    too_new, other_cipher = client("known"), client("known")
    too_new.minimum_version = ssl.TLSVersion.TLSv1_3
    other_cipher.set_ciphers("ECDHE-ECDSA-AES128-GCM-SHA256")
    for refused in (client(), too_new, other_cipher):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            ask(listen, tls=refused)


@pytest.mark.parametrize("written", [2, 4])
def test_a_half_written_file_lets_no_other_client_in(guarded, tmp_path, written):
    cert, _ = certificate(tmp_path, "server")
    other = certificate(tmp_path, "other", "DNS:other")
    tls = {"cert_file": "server.pem", "key_file": "server.key", "client_ca_file": "other.pem"}
    tls |= {"client_auth_type": "RequireAndVerifyClientCert", "client_allowed_sans": ["known"]}
    listen = guarded(tls_server_config=tls)
    guarded(tls_server_config=dict(list(tls.items())[:written]))
    client = ssl.create_default_context(cafile=cert)
    client.load_cert_chain(*other)
    assert ask(listen, tls=client).status == 403
    assert "it takes a reload" in guarded.access.problem


def test_headers_and_the_rate_limit(guarded):
    headers = {"X-Frame-Options": "deny", "X-Content-Type-Options": "nosniff"}
    listen = guarded(
        http_server_config={"http2": False, "headers": headers},
        rate_limit={"interval": "1h", "burst": 2},
    )
    answers = [ask(listen) for _ in range(3)]
    assert [answer.status for answer in answers] == [200, 200, 429]
    assert {name: answers[0].headers.get_all(name) for name in headers} == {
        name: [value] for name, value in headers.items()
    }


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"basic_auth_user": {"admin": HASH}}, "did you mean basic_auth_users"),
        ({"basic_auth_users": {"admin": "hunter2"}}, "admin: expected a bcrypt hash"),
        ({"basic_auth_users": {"admin": None}}, "admin: has no value"),
        ({"tls_server_config": {"cert_file": "a"}}, "needs one of key_file and key"),
        ({"tls_server_config": {"cert_file": "a", "key": "hunter2"}}, "cannot load the TLS files"),
        ({"tls_server_config": {"client_auth_type": "RequireAnyClientCert"}}, "expected one of"),
        ({"http_server_config": {"headers": {"Server": "x"}}}, "'Server' is not one of"),
    ],
)
def test_a_bad_web_config_is_refused_without_quoting_its_secrets(guarded, settings, cause):
    with pytest.raises(SmartwatchError, match=cause) as caught:
        guarded(**settings)
    assert "hunter2" not in str(caught.value)


def test_check_config_reads_the_web_config(host):
    host.configure(web={"config_file": "absent.yml"})
    assert (
        "absent.yml"
        in run("smartwatchd", "--config", host.config, "--check-config", expect=1).stderr
    )
