systems:
  - name: borgerservice
    cvr: "12345678"
    label: Korsbæk Kommune
    url: https://localhost:9443/apis/v1
    cert_file: oces.pem
    key_file: oces.key
    api_key: ${DP_API_KEY}
    send: rest
