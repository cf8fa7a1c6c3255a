"""`/download/<what>.<format>?<filters>`: an export, streamed so that its size does not matter."""

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse

from prosperity.dashboard.shared import lab
from prosperity.service.errors import InputError, ProsperityError
from prosperity.service.experiments.export import export


def download(request: Request) -> Response:
    what, format = request.path_params["what"], request.path_params["format"]
    filters: dict[str, object] = dict(request.query_params)
    if "archived" in filters:
        filters["archived"] = filters["archived"] == "True"
    try:
        pieces = export(lab().database, what, format, filters)
    except ProsperityError as error:
        return PlainTextResponse(str(error), 400 if isinstance(error, InputError) else 503)
    # `export` has accepted both words, so no text of a user's reaches the file's name.
    headers = {"Content-Disposition": f'attachment; filename="{what}.{format}"'}
    return StreamingResponse(pieces, media_type="application/octet-stream", headers=headers)
