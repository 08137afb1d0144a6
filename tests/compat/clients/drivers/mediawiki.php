<?php
// Takes MediaWiki's folder. Reads {"cases": [{"servers", "behaviors", "down"}], "keys", "store"}, and
// prints each case's position for each key. Nothing is dialled, unless "store" has each key set to
// its number; the keys are then what makeKey returns for them, and are printed.

require "$argv[1]/autoload.php";
spl_autoload_register(function (string $class) use ($argv): void {
    $name = substr(strrchr("\\$class", '\\'), 1);
    $found = glob("$argv[1]/{vendor/{psr/log/Psr/Log,wikimedia/*/src{,/*/*},liuggio/*/src/*/*/*},includes/libs/objectcache/utils}/$name.php", GLOB_BRACE);
    if ($path = $GLOBALS['wgAutoloadLocalClasses'][$class] ?? $found[0] ?? null) {
        require $path;
    }
});

/** Its "socket" is the server's address. */
class UndialledClient extends MemcachedClient
{
    public array $down = [];

    function sock_to_host($host)
    {
        return in_array($host, $this->down, true) ? null : $host;
    }
}

function placer(MemcachedBagOStuff $store, array $case): Closure
{
    $client = (new ReflectionProperty($store, 'client'))->getValue($store);
    if ($client instanceof Memcached) {
        $label = fn (array $server) => "$server[host] $server[port]";
        $positions = array_flip(array_map($label, $client->getServerList()));
        return fn (string $key) => $positions[$label($client->getServerByKey($key))];
    }
    $address = fn ($server) => ((array) $server)[0];
    $positions = array_flip(array_map($address, $case['servers']));
    $client = new UndialledClient(['servers' => $client->_servers]);
    $client->down = array_map($address, $case['down'] ?? []);
    return fn (string $key) => ($host = $client->get_sock($key)) ? $positions[$host] : null;
}

$request = json_decode(stream_get_contents(STDIN), true);
$answers = [];
foreach ($request['cases'] as $case) {
    $settings = $case['behaviors'] + ['class' => 'MemcachedPhpBagOStuff', 'persistent' => false];
    $store = new $settings['class'](['servers' => $case['servers'], 'keyspace' => 'wiki'] + $settings);
    if ($request['store']) {
        $answers[] = $keys = array_map(fn ($key) => $store->makeKey('pcache', $key), $request['keys']);
        array_walk($keys, fn ($key, $number) => $store->set($key, $number) or throw new Exception($key));
        continue;
    }
    // The keys of an outage are not all ASCII, so they go straight to the client.
    $route = new ReflectionMethod($store, 'validateKeyAndPrependRoute');
    $route = isset($case['down']) ? 'strval' : $route->getClosure($store);
    $answers[] = array_map(placer($store, $case), array_map($route, $request['keys']));
}
echo json_encode($answers);
