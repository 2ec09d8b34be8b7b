# See docs/install.md. Debian's Python, because SoapySDR's binding is built for that one.
# Debian 13, because the bladeRF driver of Debian 12 cannot stream two channels.
FROM debian:trixie-slim

# Recommended packages would bring SoapySDR's network modules, which search the LAN.
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends \
        python3-venv python3-soapysdr soapysdr-tools soapysdr-module-airspy soapysdr-module-bladerf \
        soapysdr-module-hackrf soapysdr-module-lms7 soapysdr-module-rtlsdr soapysdr-module-uhd uhd-host \
        curl tini \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /usr/src/grbstation/
COPY grbstation /usr/src/grbstation/grbstation
RUN python3 -m venv /opt/grbstation \
    && /opt/grbstation/bin/pip install --quiet --no-cache-dir /usr/src/grbstation \
    && useradd --uid 10001 --user-group --groups plugdev --home-dir /var/lib/grbstation --no-create-home grbstation \
    && install -d -o grbstation -g grbstation /var/lib/grbstation

# The kernels are compiled at the first run, for the processor that it finds, and are kept with the products.
ENV PATH=/opt/grbstation/bin:/usr/local/bin:/usr/bin:/bin
ENV CACHE_DIRECTORY=/var/lib/grbstation/.cache
ENV HEALTH_URL=http://127.0.0.1:9474/healthz
USER grbstation
WORKDIR /var/lib/grbstation
VOLUME /var/lib/grbstation
EXPOSE 9474
HEALTHCHECK --interval=30s --timeout=10s --start-period=15m CMD curl --fail --silent --noproxy '*' "$HEALTH_URL" || exit 1
ENTRYPOINT ["tini", "--", "sh", "-c", "[ \"$1\" != run ] || grbstation compile; exec grbstation \"$@\"", "sh"]
CMD ["run", "--config", "/etc/grbstation/station.yaml"]
