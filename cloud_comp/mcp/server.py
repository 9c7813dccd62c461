"""Serves the tools. Each call runs in a worker process, so that it can be stopped and holds up no other."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial, wraps
from typing import Any

import anyio
from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import ToolAnnotations

from cloud_comp import __version__
from cloud_comp.mcp.tools import analyse, check, compare, measure, track
from cloud_comp.runtime.workers import Failure, Worker, allow_child_processes, result_or_failure

# Calls that run at once, which bounds the memory. Trajectories have their own turns, so no structure waits for one.
MAX_STRUCTURE_CALLS, MAX_TRAJECTORY_CALLS = 4, 2
MAX_IDLE_WORKERS = 2  # kept warm for the next calls


class ToolServer(MCPServer):
    """The MCP server of `analyse`, `check`, `compare`, `measure` and `track`."""

    def __init__(self) -> None:
        super().__init__("cloud-comp", version=__version__, log_level="WARNING", lifespan=self._workers_closed_at_end)
        self._idle: list[Worker] = []
        structures, trajectories = anyio.Semaphore(MAX_STRUCTURE_CALLS), anyio.Semaphore(MAX_TRAJECTORY_CALLS)
        self._turns = dict.fromkeys(("analyse", "check", "compare", "measure"), structures) | {"track": trajectories}
        for tool in (analyse, check, compare, measure, track):
            self.add_tool(
                self._on_worker(tool), annotations=ToolAnnotations(read_only_hint=True, open_world_hint=False)
            )

    async def call_tool(self, name: str, arguments: dict[str, Any], context: Any = None) -> Any:
        """Call a tool in its turn. An argument that it lacks is refused, where the SDK would drop it in silence."""
        known = {tool.name: list(tool.input_schema["properties"]) for tool in await self.list_tools()}
        if name not in known:
            raise ToolError(f"There is no tool {name!r}: choose from {', '.join(known)}.")
        if unknown := [key for key in arguments if key not in known[name]]:
            raise ToolError(f"The tool {name} has no argument {unknown[0]!r}: choose from {', '.join(known[name])}.")
        if context is not None and not self._turns[name].value:
            await context.report_progress(0, message="Waiting for an earlier call to end.")
        async with self._turns[name]:
            return await super().call_tool(name, arguments, context)

    def _on_worker(self, tool: Callable[..., Any]) -> Callable[..., Awaitable[Any]]:
        """Return a tool with the same signature, which runs on a worker and kills it if the call is cancelled."""

        @wraps(tool)
        async def call(**arguments: Any) -> Any:
            worker = self._idle.pop() if self._idle else Worker(allow_child_processes)
            try:
                work = partial(worker.call, result_or_failure, partial(tool, **arguments))
                answer = await anyio.to_thread.run_sync(work, abandon_on_cancel=True)
            except BaseException:
                worker.close()
                raise
            if len(self._idle) < MAX_IDLE_WORKERS:
                self._idle.append(worker)
            else:
                worker.close()
            if isinstance(answer, Failure):
                raise ToolError(answer.reason)  # the SDK shows a model the text of no other exception
            return answer

        return call

    @asynccontextmanager
    async def _workers_closed_at_end(self, _: MCPServer) -> AsyncIterator[None]:
        try:
            yield
        finally:
            while self._idle:
                self._idle.pop().close()
