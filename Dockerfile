FROM python:3.13-slim AS build
COPY . /source
RUN python -m venv /opt/gridfront \
    && /opt/gridfront/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.13-slim
RUN useradd --create-home --uid 10001 gridfront
COPY --from=build /opt/gridfront /opt/gridfront
ENV PATH=/opt/gridfront/bin:$PATH PYTHONUNBUFFERED=1
USER gridfront
WORKDIR /home/gridfront
RUN gridfront warm
EXPOSE 8000
CMD ["gridfront", "serve", "--host", "0.0.0.0", "--port", "8000"]
