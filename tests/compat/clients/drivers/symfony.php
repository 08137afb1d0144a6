<?php
// Reads {"cases": [{"servers", "options", "namespace", "version"}], "keys": [hex]}, and prints each
// case's position for each key. Nothing is dialled: the pool's own id and encoding go to the
// connection's getServerByKey.

use Symfony\Component\Cache\Adapter\AbstractAdapter;
use Symfony\Component\Cache\Adapter\MemcachedAdapter;

require 'Symfony/Component/Cache/autoload.php';

function rewriter(Memcached $client, array $case): Closure
{
    $names = explode(':', $case['namespace']);
    $pool = new MemcachedAdapter($client, array_shift($names));
    foreach ($names as $name) {
        $pool = $pool->withSubNamespace($name);
    }
    $pool->enableVersioning($case['version'] !== '');
    (new ReflectionProperty(AbstractAdapter::class, 'namespaceVersion'))->setValue($pool, $case['version']);
    $id = (new ReflectionMethod(AbstractAdapter::class, 'getId'))->getClosure($pool);
    $encode = (new ReflectionMethod(MemcachedAdapter::class, 'encodeKey'))->getClosure();
    return fn (string $key) => $encode($id($key));
}

$request = json_decode(stream_get_contents(STDIN), true);
$keys = array_map('hex2bin', $request['keys']);
$label = fn (array $server) => "$server[host] $server[port]";
$answers = [];
foreach ($request['cases'] as $case) {
    $client = MemcachedAdapter::createConnection($case['servers'], $case['options']);
    $positions = array_flip(array_map($label, $client->getServerList()));
    $place = fn (string $id) => $positions[$label($client->getServerByKey($id))];
    $answers[] = array_map($place, array_map(rewriter($client, $case), $keys));
}
echo json_encode($answers);
