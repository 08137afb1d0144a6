<?php
// Reads {"cases": [{"ini", "steps"}], "keys": [hex]}; prints each case's position for each key.

function resolved(mixed $value): mixed
{
    $name = 'Memcached::' . str_replace('Memcached::', '', (string) $value);
    return is_string($value) && defined($name) ? constant($name) : $value;
}

function take(Memcached $client, array $step): void
{
    foreach ($step as $name => $value) {
        $done = match ($name) {
            'push_servers' => $client->addServers($value),
            'add_servers' => !in_array(false, array_map(fn ($s) => $client->addServer(...$s), $value)),
            default => $client->setOption(resolved($name), resolved($value)),
        };
        $done or throw new Exception("$name was refused");
    }
}

$request = json_decode(stream_get_contents(STDIN), true);
$keys = array_map('hex2bin', $request['keys']);
$label = fn (array $server) => "$server[host] $server[port]";
$answers = [];
foreach ($request['cases'] as $case) {
    foreach ($case['ini'] as $name => $value) {
        ini_set($name, $value) !== false or throw new Exception("$name was refused");
    }
    $client = new Memcached();
    array_map('ini_restore', array_keys($case['ini']));
    foreach ($case['steps'] as $step) {
        take($client, $step);
    }
    $positions = array_flip(array_map($label, $client->getServerList()));
    $answers[] = array_map(fn ($key) => $positions[$label($client->getServerByKey($key))], $keys);
}
echo json_encode($answers);
