<?php
// The writer for php-memcached; see live.py.

[$cases, $keys] = json_decode(fgets(STDIN), true);
$clients = [];
foreach ($cases as $case) {
    $clients[] = $client = new Memcached();
    foreach ($case['behaviors'] as $name => $value) {
        $client->setOption(constant("Memcached::$name"), $value) or exit(1);
    }
    $client->addServers($case['servers']);
}
while ($line = fgets(STDIN)) {
    [$number, $value] = explode(' ', trim($line));
    foreach ($keys as $key) {
        $clients[$number]->set($key, $value);
    }
    echo "done\n";
}
