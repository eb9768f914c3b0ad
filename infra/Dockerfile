# From the project's root: docker build -f infra/Dockerfile -t brakeline .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY brakeline brakeline
COPY expectations expectations
COPY transforms transforms
COPY pipelines pipelines
RUN python -m venv /opt/brakeline \
    && /opt/brakeline/bin/pip install --no-cache-dir --constraint requirements.lock ".[dask,s3,mdf]"

FROM python:3.11-slim
COPY --from=build /opt/brakeline /opt/brakeline
RUN useradd --uid 1000 --create-home brakeline
ENV PATH=/opt/brakeline/bin:$PATH
USER 1000
WORKDIR /tmp
ENTRYPOINT ["brakeline"]
CMD ["--help"]
