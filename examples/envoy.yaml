# Balances each call, not each connection, over Clearway's replicas: envoy -c examples/envoy.yaml
admin:
  address:
    socket_address: { address: 127.0.0.1, port_value: 9901 }

static_resources:
  listeners:
    - name: grpc
      address:
        socket_address: { address: 0.0.0.0, port_value: 50051 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: grpc
                # A search is silent until it answers, and Clearway bounds its time.
                stream_idle_timeout: 0s
                route_config:
                  virtual_hosts:
                    - name: clearway
                      domains: ["*"]
                      routes:
                        - match: { prefix: / }
                          route:
                            cluster: clearway
                            timeout: 0s
                            # Not on a reset: a call that brought one replica down would bring down the next.
                            retry_policy:
                              retry_on: connect-failure,refused-stream,unavailable
                              num_retries: 2
                              host_selection_retry_max_attempts: 5
                              retry_host_predicate:
                                - name: envoy.retry_host_predicates.previous_hosts
                                  typed_config:
                                    "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: clearway
      # The chart's headless Service has an address for each ready pod.
      type: STRICT_DNS
      dns_lookup_family: V4_ONLY
      load_assignment:
        cluster_name: clearway
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: clearway-headless, port_value: 50051 }
      connect_timeout: 1s
      # Calls take from a millisecond to minutes, so taking turns would queue some behind long ones.
      lb_policy: LEAST_REQUEST
      circuit_breakers:
        thresholds:
          # Clearway's own queue refuses overload, with a retry hint. The defaults are 1,024 calls and 3 retries.
          - { max_requests: 65536, max_pending_requests: 65536, max_retries: 1024 }
      # Keep the interval well under the server's shutdown_delay.
      health_checks:
        - grpc_health_check: { service_name: clearway.v1.PlannerService }
          interval: 1s
          no_traffic_interval: 1s
          timeout: 2s
          healthy_threshold: 1
          unhealthy_threshold: 2
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}
