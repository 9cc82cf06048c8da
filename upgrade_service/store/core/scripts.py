"""The Lua scripts in `lua/`. A line `--include NAME` stands for a file of `lua/include/`."""

from importlib.resources import files

from upgrade_service.store.connection.client import Script


def load_script(name: str) -> Script:
    return Script(_read_lua(name))


def _read_lua(name: str) -> str:
    source = (files("upgrade_service.store") / "lua" / f"{name}.lua").read_text(encoding="utf-8")
    return "\n".join(
        _read_lua(f"include/{line.split()[1]}") if line.startswith("--include ") else line
        for line in source.splitlines()
    )
