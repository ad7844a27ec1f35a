"""What finding and installing geoump ask of QGIS. It is imported late, so that they also work without it."""

from __future__ import annotations

from pathlib import Path
from urllib.parse import quote, urlsplit

from .own_geoump import OwnGeoump


def own_geoump() -> OwnGeoump:
    from qgis.core import QgsApplication

    # Not in the plugin's folder, which QGIS deletes on an upgrade.
    return OwnGeoump(Path(QgsApplication.qgisSettingsDirPath(), "geoump-python").absolute())


def proxy_variables() -> dict[str, str]:
    """The proxy under Settings > Options > Network, as other programs take it. It may hold a password."""
    from qgis.core import QgsNetworkAccessManager
    from qgis.PyQt.QtNetwork import QNetworkProxy

    network = QgsNetworkAccessManager.instance()
    proxy = network.fallbackProxy()
    if not proxy.hostName():
        return {}
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = f"{quote(proxy.user(), '')}:{quote(proxy.password(), '')}@" if proxy.user() else ""
    variables = dict.fromkeys(
        ["http_proxy", "https_proxy"], f"{scheme}://{login}{proxy.hostName()}:{proxy.port()}"
    )
    direct = [urlsplit(url).hostname or url for url in network.noProxyList() + network.excludeList() if url]
    return {**variables, "no_proxy": ",".join(direct)} if direct else variables
