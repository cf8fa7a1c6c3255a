"""`/download/<what>.<format>?<filters>`: an export, streamed so that its size does not matter."""

import asyncio
import logging
from collections.abc import Iterator

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from prosperity.dashboard.shared import lab
from prosperity.service.errors import InputError, ProsperityError, quoted
from prosperity.service.lab import close_stream, parse_yes_or_no

STALL_SECONDS = 30
_SLICE_BYTES = 2**16


def download(request: Request) -> Response:
    what, format = request.path_params["what"], request.path_params["format"]
    try:
        pieces = lab()._exports.stream(what, format, _filters(request.query_params))
    except ProsperityError as error:
        return PlainTextResponse(str(error), 400 if isinstance(error, InputError) else 503)
    # The export has accepted both words, so no text of a user's reaches the file's name.
    return _Download(pieces, f"{what}.{format}")


def _filters(query: QueryParams) -> dict[str, object]:
    filters: dict[str, object] = dict(query)
    for name, value in query.multi_items():
        if value != filters[name]:
            raise InputError(f"{quoted(name)} is given twice. Give it once, with commas between its values.", name)
    if "archived" in query:  # an empty one would otherwise filter nothing
        filters["archived"] = parse_yes_or_no(query["archived"], "archived")
    return filters


class _Download(StreamingResponse):
    """Ends the export's transaction when the client leaves or stalls, since it holds up migrations and checkpoints."""

    def __init__(self, pieces: Iterator[bytes], name: str) -> None:
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        super().__init__(pieces, media_type="application/octet-stream", headers=headers)
        self._pieces = pieces

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            async with asyncio.timeout(STALL_SECONDS):
                await send(message)

        async def send_in_slices(message: Message) -> None:
            """A slow client that still takes something must not pass for a stalled one."""
            if not message.get("more_body"):
                await send_in_time(message)
                return
            body = message["body"]
            for start in range(0, len(body), _SLICE_BYTES):
                await send_in_time({**message, "body": body[start : start + _SLICE_BYTES]})

        try:
            await super().__call__(scope, receive, send_in_slices)
        except TimeoutError:  # the response is left without its end, so the client knows that the file is not whole
            logging.getLogger(__name__).warning("A download stalled for %s s, and was cut off.", STALL_SECONDS)
        finally:
            await run_in_threadpool(close_stream, self._pieces)
