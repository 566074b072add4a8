//! The proxy that the environment names, and the hosts that go past it.

use std::env;
use std::net::IpAddr;

use ureq::Proxy;
use ureq::http::Uri;

/// In the order in which ureq takes them.
const VARIABLES: [&str; 6] =
    ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/// The proxy for `url` and its redirects, or what is wrong with its address.
///
/// ureq would connect directly past a proxy whose address it cannot read, and in `NO_PROXY` it knows
/// no subdomains, spaces, ports or networks.
pub fn for_url(url: &str) -> Result<Option<Proxy>, String> {
    let set = |name| Some((name, env::var(name).ok().filter(|value| !value.is_empty())?));
    let Some((name, address)) = VARIABLES.into_iter().find_map(set) else { return Ok(None) };
    let mistake = |_| {
        format!("{name} is not a proxy's address such as http://host:3128 or socks5h://host:1080")
    };
    let given = Proxy::new(&address).map_err(mistake)?;
    let mut proxy = Proxy::builder(given.protocol()).host(given.host()).port(given.port());
    proxy = given.username().into_iter().fold(proxy, |proxy, name| proxy.username(name));
    proxy = given.password().into_iter().fold(proxy, |proxy, word| proxy.password(word));
    let (_, list) = ["no_proxy", "NO_PROXY"].into_iter().find_map(set).unwrap_or_default();
    let hosts = exempt_hosts(&list, &url.parse().unwrap_or_default());
    let proxy = hosts.iter().fold(proxy, |proxy, host| proxy.no_proxy(host));
    proxy.resolve_target(given.resolve_target()).build().map(Some).map_err(mistake)
}

/// `list` in ureq's terms. An entry with a port or a network is tested against `url` alone.
fn exempt_hosts(list: &str, url: &Uri) -> Vec<String> {
    let (host, is_https) = (url.host().unwrap_or_default(), url.scheme_str() == Some("https"));
    let port = url.port_u16().unwrap_or(if is_https { 443 } else { 80 });
    let entries = list.split([',', ' ', '\t']).filter(|entry| !entry.is_empty());
    let hosts = entries.flat_map(|entry| {
        let name = entry.strip_suffix(&format!(":{port}")).unwrap_or(entry);
        let domain = name.trim_start_matches("*.").trim_matches('.');
        match contains(entry, host).or_else(|| contains(name, host)) {
            Some(true) => vec![host.into()],
            Some(false) => Vec::new(),
            None => vec![domain.into(), format!(".{domain}")],
        }
    });
    hosts.collect()
}

/// Whether an address or a network such as `10.0.0.0/8` has `host` in it, if it is one.
fn contains(network: &str, host: &str) -> Option<bool> {
    let bits = |text: &str| match text.trim_matches(['[', ']']).parse().ok()? {
        IpAddr::V4(address) => Some((u128::from(address.to_bits()), 32_u32)),
        IpAddr::V6(address) => Some((address.to_bits(), 128)),
    };
    let (start, prefix) = network.split_once('/').map_or((network, None), |(a, b)| (a, Some(b)));
    let (start, width) = bits(start)?;
    let free = width.checked_sub(prefix.map_or(Some(width), |it| it.parse().ok())?)?;
    Some(bits(host).is_some_and(|(own, it)| it == width && (own ^ start).unbounded_shr(free) == 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answers are those of `requests.utils.should_bypass_proxies`, or of curl's manual.
    #[test]
    fn hosts_are_exempt_as_for_curl_and_requests() {
        let cases = [
            ("example.org", "http://hub.example.org/a", true),
            ("a.invalid, .Example.org", "https://example.org", true),
            ("example.org", "http://notexample.org", false),
            ("example.org:8080", "http://hub.example.org:8080", true),
            ("example.org:8080", "http://example.org", false),
            ("10.0.0.0/8", "http://10.2.3.4:81", true),
            ("10.0.0.0/9", "http://10.128.0.1", false),
            ("0.1", "http://example.org", false),
            ("::1", "http://[::1]:81", true),
            ("*", "http://example.org", true),
            ("", "http://example.org", false),
        ];
        for (list, url, expected) in cases {
            let (url, proxy) = (url.parse().unwrap(), Proxy::builder(ureq::ProxyProtocol::Http));
            let proxy = exempt_hosts(list, &url).iter().fold(proxy, |it, host| it.no_proxy(host));
            assert_eq!(proxy.build().unwrap().is_no_proxy(&url), expected, "{list} for {url}");
        }
    }
}
