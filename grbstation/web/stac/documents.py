"""STAC's JSON documents. `base` is the service's own address, with a slash at its end."""

import re
from typing import Any
from urllib.parse import quote

from grbstation.archive.query import Found
from grbstation.archive.times import iso
from grbstation.web.downloads import media_type
from grbstation.web.stac.parameters import BAND, DEFAULT_LIMIT, MAX_LIMIT

JSON, GEOJSON, OPENAPI = "application/json", "application/geo+json", "application/vnd.oai.openapi+json;version=3.0"
_VERSION = "1.0.0"
_FILE_EXTENSION = "https://stac-extensions.github.io/file/v2.1.0/schema.json"
_MD5_MULTIHASH = "d50110"
_API_PARTS = ("core", "collections", "ogcapi-features", "item-search", "item-search#query", "item-search#sort")
CONFORMANCE = [
    *(f"https://api.stacspec.org/v1.0.0/{part}" for part in _API_PARTS),
    *(f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{part}" for part in ("core", "oas30", "geojson")),
]
_PARAMETERS = {
    "bbox": "West, south, east and north. An east less than the west crosses the date line.",
    "datetime": "A time, or START/END with .. for an open end.",
    "intersects": "A GeoJSON geometry.",
    "collections": "Products, with commas between.",
    "ids": "File names, with commas between.",
    "query": f'Such as {{"{BAND}": {{"eq": 13}}}}.',
    "sortby": "datetime, or -datetime for the newest first, which is the default.",
    "limit": f"Items on a page: {DEFAULT_LIMIT} unless told, and at most {MAX_LIMIT}.",
    "token": "From the link to the next page.",
}

Document = dict[str, Any]


def link(relation: str, href: str, kind: str = JSON, **more: Any) -> Document:
    return {"rel": relation, "href": href, "type": kind, **more}


def collection_href(base: str, product: str) -> str:
    return f"{base}stac/collections/{quote(product, safe='')}"


def landing_page(base: str, products: list[str]) -> Document:
    return {
        "type": "Catalog",
        "stac_version": _VERSION,
        "id": "grbstation",
        "title": "grbstation",
        "description": "The files that this ground station holds.",
        "conformsTo": CONFORMANCE,
        "links": [
            *(link(relation, f"{base}stac") for relation in ("self", "root")),
            link("conformance", f"{base}stac/conformance"),
            link("data", f"{base}stac/collections"),
            link("service-desc", f"{base}stac/api", OPENAPI),
            *(link("search", f"{base}stac/search", GEOJSON, method=method) for method in ("GET", "POST")),
            *(link("child", collection_href(base, product), title=product) for product in products),
        ],
    }


def collection(base: str, kinds: list[Document]) -> Document:
    """From the series of one product, with their spans."""
    product, href = kinds[0]["product"], collection_href(base, kinds[0]["product"])
    interval = iso(min(each["first_ms"] for each in kinds)), iso(max(each["end_ms"] for each in kinds))
    summaries = {
        "platform": sorted({_platform(each["platform"]) for each in kinds if each["platform"]}),
        "instruments": [kinds[0]["instrument"].lower()],
        BAND: sorted({each["band"] for each in kinds} - {None}),
    }
    return {
        "type": "Collection",
        "stac_version": _VERSION,
        "id": product,
        "title": product,
        "description": f"{product} files, as this ground station holds them.",
        "license": "various",
        "extent": {"spatial": {"bbox": [[-180, -90, 180, 90]]}, "temporal": {"interval": [interval]}},
        "summaries": {name: values for name, values in summaries.items() if values},
        "links": [
            link("self", href),
            *(link(relation, f"{base}stac") for relation in ("root", "parent")),
            link("items", f"{href}/items", GEOJSON),
        ],
    }


def item(base: str, file: Found) -> Document:
    fields = file.fields()
    name, parent = quote(fields["name"], safe=""), collection_href(base, fields["product"])
    properties = {
        "datetime": fields["start"],
        "start_datetime": fields["start"],
        "end_datetime": fields["end"],
        "platform": fields["platform"] and _platform(fields["platform"]),
        "instruments": [fields["instrument"].lower()],
        **{f"grbstation:{key}": fields[key] for key in ("sector", "band", "mode", "completeness", "has_metadata")},
    }
    data = {"href": f"{base}files/{name}", "type": media_type(name), "roles": ["data"], "file:size": fields["size"]}
    return {
        "type": "Feature",
        "stac_version": _VERSION,
        "stac_extensions": [_FILE_EXTENSION],
        "id": fields["name"],
        "collection": fields["product"],
        "geometry": file.place and file.place.geometry(),
        **({"bbox": fields["bbox"]} if file.place else {}),
        "properties": {key: value for key, value in properties.items() if value is not None},
        "assets": {"data": data | ({"file:checksum": _MD5_MULTIHASH + fields["md5"]} if fields["md5"] else {})},
        "links": [
            link("self", f"{parent}/items/{name}", GEOJSON),
            *(link(relation, parent) for relation in ("parent", "collection")),
            link("root", f"{base}stac"),
        ],
    }


def _platform(short_name: str) -> str:
    return re.sub(r"^g(?=\d\d$)", "goes-", short_name.lower())


def openapi(base: str, paths: list[str]) -> Document:
    def operation(path: str) -> Document:
        names = dict.fromkeys(re.findall(r"{(\w+)}", path), "")
        places = {"path": names, "query": _PARAMETERS if path.endswith(("search", "items")) else {}}
        parameters = [
            {"name": name, "in": place, "required": place == "path", "description": text, "schema": {"type": "string"}}
            for place, described in places.items()
            for name, text in described.items()
        ]
        return {"parameters": parameters, "responses": {"200": {"description": "As the STAC API specifies."}}}

    described = {path or "/": {"get": operation(path)} for path in paths}
    body = {"content": {JSON: {"schema": {"type": "object", "description": "The parameters of GET, as JSON."}}}}
    described["/search"]["post"] = operation("") | {"requestBody": body}
    info = {"title": "grbstation", "version": _VERSION}
    return {"openapi": "3.0.3", "info": info, "servers": [{"url": f"{base}stac"}], "paths": described}
