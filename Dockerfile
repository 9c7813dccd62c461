# docker build -t cloud-comp . && docker run --rm -p 127.0.0.1:8050:8050 cloud-comp

FROM python:3.11-slim AS install
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PATH=/opt/venv/bin:$PATH
WORKDIR /source
COPY constraints.txt pyproject.toml setup.py README.md ./
COPY app app
COPY assets assets
COPY cloud_comp cloud_comp
RUN python -m venv /opt/venv && pip install --constraint constraints.txt ".[dask]"

FROM python:3.11-slim
COPY --from=install /opt/venv /opt/venv
RUN useradd --create-home --uid 1000 analyst
USER 1000
WORKDIR /home/analyst
ENV PATH=/opt/venv/bin:$PATH NUMBA_CACHE_DIR=/home/analyst/.cache/numba PYTHONUNBUFFERED=1
# Compile the kernels now, so that the first analysis does not wait for them.
RUN python -m cloud_comp.warm_up
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050, timeout=8); c.request('GET', '/health'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["cloud-comp"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8050"]
