"""STAC's addresses."""

import json
import re
from collections import defaultdict
from typing import Any
from urllib.parse import quote, urlencode

from aiohttp import web

from grbstation.archive.query import Search
from grbstation.web.asking import answer, encode
from grbstation.web.library import Library
from grbstation.web.stac import documents
from grbstation.web.stac.documents import GEOJSON, Document, link
from grbstation.web.stac.parameters import parse_search, token
from grbstation.web.work import Lanes

_HOST = re.compile(r"[\w.-]+(:\d+)?|\[[0-9a-fA-F:.]+\](:\d+)?", re.ASCII)


class Stac:
    def __init__(self, library: Library, lanes: Lanes, url: str | None) -> None:
        self._library, self._lanes, self._url = library, lanes, url
        self._handlers = {
            "": self._landing_page,
            "/conformance": self._conformance,
            "/api": self._openapi,
            "/collections": self._collections,
            "/collections/{collection}": self._collection,
            "/collections/{collection}/items": self._search,
            "/collections/{collection}/items/{item}": self._item,
            "/search": self._search,
        }

    def routes(self) -> list[web.RouteDef]:
        gets = [web.get(f"/stac{path}", handler) for path, handler in self._handlers.items()]
        return [*gets, web.get("/stac/", self._landing_page), web.post("/stac/search", self._search)]

    def _base(self, request: web.Request) -> str:
        """Links must be absolute, so behind a proxy they follow its headers, unless the address is set."""
        if self._url:
            return self._url

        def forwarded(name: str) -> str:
            standard = request.forwarded[0].get(name) if request.forwarded else None
            return standard or request.headers.get(f"X-Forwarded-{name}", "").partition(",")[0].strip()

        if not _HOST.fullmatch(host := forwarded("host") or request.host):
            raise web.HTTPBadRequest(text="the request names no valid host")
        path = quote(forwarded("prefix").strip("/"), safe="/%", errors="replace")
        return f"{'https' if forwarded('proto') == 'https' else 'http'}://{host}/{path}".rstrip("/") + "/"

    async def _products(self, spans: bool = False) -> dict[str, list[Document]]:
        products = defaultdict(list)
        for series in await self._lanes.catalogue.run(self._library.series, spans):
            products[series["product"]].append(series)
        return dict(sorted(products.items()))

    async def _series_of(self, request: web.Request) -> list[Document]:
        if not (kinds := (await self._products(spans=True)).get(request.match_info["collection"])):
            raise web.HTTPNotFound(text="there is no such collection")
        return kinds

    async def _landing_page(self, request: web.Request) -> web.Response:
        return answer(encode(documents.landing_page(self._base(request), list(await self._products()))))

    async def _conformance(self, _: web.Request) -> web.Response:
        return answer(encode({"conformsTo": documents.CONFORMANCE}))

    async def _openapi(self, request: web.Request) -> web.Response:
        return answer(encode(documents.openapi(self._base(request), list(self._handlers))), documents.OPENAPI)

    async def _collections(self, request: web.Request) -> web.Response:
        base, products = self._base(request), await self._products(spans=True)
        collections = [documents.collection(base, kinds) for kinds in products.values()]
        links = [link("self", f"{base}stac/collections"), link("root", f"{base}stac")]
        return answer(encode({"collections": collections, "links": links}))

    async def _collection(self, request: web.Request) -> web.Response:
        return answer(encode(documents.collection(self._base(request), await self._series_of(request))))

    async def _item(self, request: web.Request) -> web.Response:
        wanted = Search(products=[request.match_info["collection"]], names=[request.match_info["item"]], located=True)
        for file in await self._lanes.catalogue.run(self._library.find, wanted, 1):
            return answer(encode(documents.item(self._base(request), file)), GEOJSON)
        raise web.HTTPNotFound(text="there is no such item")

    async def _search(self, request: web.Request) -> web.Response:
        base, given = self._base(request), await _parameters(request)
        href, links, within = f"{base}stac/search", [link("root", f"{base}stac")], {}
        if product := request.match_info.get("collection"):
            await self._series_of(request)
            links.append(link("collection", documents.collection_href(base, product)))
            href, within = f"{links[-1]['href']}/items", {"collections": [product]}
        try:
            wanted, limit = parse_search(given | within)
        except ValueError as error:
            raise web.HTTPBadRequest(text=ascii(str(error))[1:-1]) from None

        def page_link(relation: str, parameters: Document) -> Document:
            if request.method == "POST":
                return link(relation, href, GEOJSON, method="POST", body=parameters)
            return link(relation, f"{href}?{urlencode(parameters)}".removesuffix("?"), GEOJSON)

        def find() -> bytes:
            files = self._library.find(wanted, limit + 1)
            links.append(page_link("self", given))
            if files[limit:]:
                links.append(page_link("next", given | {"token": token(files[limit - 1].position)}))
            items = [documents.item(base, file) for file in files[:limit]]
            return encode(
                {"type": "FeatureCollection", "features": items, "numberReturned": len(items), "links": links}
            )

        return answer(await self._lanes.searches.run(find), GEOJSON)


async def _parameters(request: web.Request) -> dict[str, Any]:
    if request.method != "POST":
        return dict(request.query)
    try:
        given = json.loads(await request.read() or "{}")
        encode(given)  # as the link to the next page must, which leaves no NaN
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise web.HTTPBadRequest(text="the body must be a JSON object")
    return given
