<?php
// Takes the folder that has Illuminate. Reads {"cases": [a store's settings], "keys", "store"}, and
// prints each case's position for each key. Nothing is dialled, unless "store" has each key set to
// its number.

use Illuminate\Cache\MemcachedConnector;
use Illuminate\Cache\MemcachedStore;

spl_autoload_register(fn (string $class) => require "$argv[1]/" . strtr($class, '\\', '/') . '.php');

/** Its "value" for a key is that key's server. */
class Undialled
{
    public function __construct(private Memcached $client)
    {
    }

    public function get(string $key): array
    {
        return $this->client->getServerByKey($key);
    }

    public function getResultCode(): int
    {
        return 0;
    }
}

$resolved = fn ($value) => is_string($value) && defined("Memcached::$value") ? constant("Memcached::$value") : $value;
$label = fn (array $server) => "$server[host] $server[port]";
$request = json_decode(stream_get_contents(STDIN), true);
$answers = [];
foreach ($request['cases'] as ['servers' => $servers, 'options' => $options, 'prefix' => $prefix]) {
    $options = array_combine(array_map($resolved, array_keys($options)), array_map($resolved, $options));
    $client = (new MemcachedConnector())->connect($servers, null, $options);
    if ($request['store']) {
        $store = new MemcachedStore($client, $prefix);
        array_walk($request['keys'], fn ($key, $number) => $store->forever($key, $number) or throw new Exception($key));
        continue;
    }
    $store = new MemcachedStore(new Undialled($client), $prefix);
    $positions = array_flip(array_map($label, $client->getServerList()));
    $answers[] = array_map(fn ($key) => $positions[$label($store->get($key))], $request['keys']);
}
echo json_encode($answers);
