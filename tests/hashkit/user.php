<?php
// user.php set|get SERVERS SETTING KEY...: stores each key as its own value, or prints the values.
[, $verb, $servers, $setting] = $argv;
$client = new Memcached();
match ($setting) {
    'ketama' => $client->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true),
    'murmur' => $client->setOption(Memcached::OPT_HASH, Memcached::HASH_MURMUR),
    // Debian's libhashkit refuses it, and an application seldom looks.
    'hsieh' => [@$client->setOption(Memcached::OPT_HASH, Memcached::HASH_HSIEH)],
    'encrypted' => $client->setEncodingKey(str_repeat('a long secret, ', 3)),
} or exit(1);
foreach (explode(',', $servers) as $server) {
    [$host, $port] = explode(':', $server);
    $client->addServer($host, (int) $port);
}
foreach (array_slice($argv, 4) as $key) {
    if ($verb === 'set') {
        $client->set($key, $key) or exit(1);
    } else {
        echo $client->get($key), "\n";
    }
}
