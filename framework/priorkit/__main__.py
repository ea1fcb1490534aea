from priorkit._cli import main

main()
