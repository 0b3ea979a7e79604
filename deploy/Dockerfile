# From the top of the checkout: docker build -f deploy/Dockerfile -t postbud .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w" -o /out/usr/bin/postbud ./cmd/postbud \
 && install -d /out/usr/share/doc/postbud \
 && CGO_ENABLED=0 deploy/notices.sh >/out/usr/share/doc/postbud/NOTICES.txt \
 && install -d -m 1777 /out/tmp \
 && install -d -m 700 -o 65532 -g 65532 /out/var/lib/postbud \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ca-certificates.crt

FROM scratch
COPY --from=build /out /
USER 65532:65532
VOLUME /var/lib/postbud
EXPOSE 8080 8443 9090
ENTRYPOINT ["/usr/bin/postbud"]
CMD ["serve", "--config", "/etc/postbud/postbud.yaml"]
