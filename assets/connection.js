// A request that finds no server is sent again until one answers, so the page catches up by itself after a lost
// connection. That is safe because every request, Dash's own included, may be repeated.
(() => {
  const [FIRST_PAUSE, LONGEST_PAUSE] = [250, 2000]; // ms between attempts
  const GATEWAY_FAULTS = [502, 503, 504]; // a proxy's way of saying the same
  const LOST = "No connection to the server. The page keeps trying, and carries on when it is back.";
  const send = window.fetch;

  function announce(text) {
    const banner = document.getElementById("connection");
    if (banner && banner.textContent !== text) banner.textContent = text;
  }

  // `options.timeout`, in ms, gives up on one attempt. The body is read here, as the line can also drop within it.
  window.fetch = async (address, options) => {
    if (/^(data|blob):/.test(address)) return send(address, options);
    for (let pause = FIRST_PAUSE; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      try {
        const response = await send(address, options?.timeout ? { ...options, signal: AbortSignal.timeout(options.timeout) } : options);
        if (!GATEWAY_FAULTS.includes(response.status)) {
          const body = response.status === 204 ? null : await response.arrayBuffer();
          announce("");
          return new Response(body, response);
        }
      } catch (error) {
        if (options?.signal?.aborted) throw error;
      }
      announce(LOST);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  };

  window.cloudComp = { ...window.cloudComp, connected: () => fetch("health", { cache: "no-store" }) };
})();
